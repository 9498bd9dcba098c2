"""From a text file or a workbook to cells. What the rows and columns mean is left to the caller."""
