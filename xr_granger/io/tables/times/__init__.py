"""Reading a table's time: units, dates, month columns and age ensembles."""
