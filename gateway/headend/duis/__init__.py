"""DUIS: the XML service requests that users send to the DCC. `service` joins the parts.

A request passes through http, reading, signatures, checks and dispatch, which keeps it in jobs.
Then commands sends it to its device, in the form that transform/ gives it. The DCC itself
answers those in inventory_requests, schedules and firmware. outcomes and device_alerts say what
users are told afterwards, and outbox delivers it. variants is the table of all requests.
"""
