"""From a file to rows of cells: delimited text, workbooks and Parquet."""
