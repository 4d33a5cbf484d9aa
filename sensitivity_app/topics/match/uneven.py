"""Balance with each set weighted by its size."""

from sensitivity_app.findings.balance import measure_by_size, table_by_size

__all__ = ["measure_by_size", "table_by_size"]
