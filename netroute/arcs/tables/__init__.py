"""The two forms in which arcs are kept, behind one interface."""
