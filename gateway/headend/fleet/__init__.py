"""A head-end that serves many hubs through an MQTT broker.

switchboard keeps a link to each hub. Over it, channel carries GBCS, and homes answers the hub's
own requests. broker_files writes what mosquitto needs.
"""
