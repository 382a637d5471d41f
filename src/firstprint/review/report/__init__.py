"""The report on a period: one document, which the HTML file and the workbook both show."""
