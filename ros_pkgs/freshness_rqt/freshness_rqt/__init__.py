"""An rqt plugin that shows each edge's Age against its bound."""
