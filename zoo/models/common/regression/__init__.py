"""What conditions do to ageing: formulas, links, terms and the clock."""
