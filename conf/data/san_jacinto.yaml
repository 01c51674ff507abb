# The San Jacinto fault zone: fitted from 2009 to 2015, scored to 2017.
defaults: [dataset_schema, _self_]
name: san_jacinto
