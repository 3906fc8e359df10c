"""An answer in sentences, tables, plots and reports."""
