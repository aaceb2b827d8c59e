"""The views of one plan: its summary, its workbook and its report."""
