"""Tables, from text or from a workbook's sheets."""
