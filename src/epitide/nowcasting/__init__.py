"""Learns how late counts are reported, and what the incomplete ones will come to."""

from epitide.nowcasting.eventual import eventual_counts, open_steps
from epitide.nowcasting.notes import delay_notes
from epitide.nowcasting.reports import Reports

__all__ = ["Reports", "delay_notes", "eventual_counts", "open_steps"]
