# Large shocks off northeast Japan: fitted from 1885 to 1949, scored to 1980.
defaults: [dataset_schema, _self_]
name: ogata
