"""From a table's dates and clock times to UTC."""
