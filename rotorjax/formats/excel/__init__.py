"""The reading of XLTRC workbooks: a rotor's model, or one bearing's table.

workbooks.py gives the cells of any .xls or .xlsx file as text. blocks.py finds XLTRC's blocks of rows among them by
their headers, and reads their numbers with the units that the sheet states. xltrc.py makes the parts; start there. xlrd
and openpyxl are imported only when a workbook is read.
"""
