"""Still pictures of a network, and the layouts that they share with the HTML page.

A picture is made in three steps. `layout` gives each vertex a position, using `cactus_layout` to
draw a cactus without crossings. `labels` places the names so that they do not overlap. A `Canvas`
then collects the vertices, edges and legend, and has Graphviz render them at those positions.

`figures` draws a solution or a configuration in this way, and `heat` a heat map. Throughout, a
point in the plane is a complex number.
"""
