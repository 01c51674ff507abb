# Write the files only.
enabled: false
