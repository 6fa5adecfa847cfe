"""Every option, declared once. The keywords, flags, checks and saved values all follow from it.

The command's help is made from these modules, so they import nothing heavy.
"""
