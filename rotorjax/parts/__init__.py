"""Every kind of part, each with its fields, its entries and its traits."""
