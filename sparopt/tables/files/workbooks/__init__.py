"""Reading .xlsx, .xlsb, .xls and .ods, and the web pages that ERP systems save under such names."""
