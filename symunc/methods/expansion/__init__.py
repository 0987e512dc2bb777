"""The engine behind gum, taylor and series: expand the graph, then take expectations."""
