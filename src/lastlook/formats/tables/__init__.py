"""The one reader of typed tables: it finds each column's quantity and unit, and reports them."""
