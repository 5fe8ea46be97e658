"""One reader for each format. Each returns tables of named columns, or a finished record."""
