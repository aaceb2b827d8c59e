"""Every view of a result: as text, as JSON, as a workbook and as a page."""
