"""Filings: a period's figures, written as a PDF, a workbook, CSV files and a manifest."""
