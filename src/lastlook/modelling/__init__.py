"""The response of an earth that the user gives, at measured or planned readings."""
