"""Nowcasts and forecasts from fitted groups, for one date or for every origin of a backtest."""
