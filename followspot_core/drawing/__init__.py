"""What the reports and the live page share: a page that stands alone, a floor plan and charts.

A page's own script finds its data in `DATA`, and may call all of the scripts in this folder.
"""

from followspot_core.drawing.page import asset, render_page, table, write_page
from followspot_core.drawing.shapes import heat_json, rounded, site_json

__all__ = ["asset", "heat_json", "render_page", "rounded", "site_json", "table", "write_page"]
