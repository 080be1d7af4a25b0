"""The HTML pages and their figures. Importing a module here loads matplotlib."""
