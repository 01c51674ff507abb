# Your own catalog, named by data.path.
defaults: [file_schema, _self_]
name: file
