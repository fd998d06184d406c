"""A result as terminal text, JSON, HTML, workbook and charts. Computes nothing."""
