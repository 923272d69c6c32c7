"""Workbooks: each sheet as the table that a person sees in it, and tables as a workbook."""
