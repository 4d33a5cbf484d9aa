"""What an analysis found, as typed records and the calls behind them. Nothing here is worded."""
