"""Run a node in a process of its own.

The graph keeps a thread and its edges for the node, and a stand-in passes each hook on to the
process. So policies, order, statistics and errors are those of any other node.
"""
