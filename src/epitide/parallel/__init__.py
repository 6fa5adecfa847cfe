"""Shares the groups' fits among this machine's cores, or among a cluster's workers."""
