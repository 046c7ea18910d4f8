"""The services of the Smart Metering Key Infrastructure, over the head-end's own PKI.

repository finds certificates, requests issues them, and http serves both.
"""
