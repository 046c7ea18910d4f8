"""Stand-in for the DCC and the suppliers. Start at `headend`, which sends and receives GBCS.

Records:   inventory, registration, products; enrolment keeps them in step with the devices.
Homes:     installer and joins; restoring for a replaced hub; desk for what a hub may ask.
Keys:      pki/ holds them, smki/ serves them and protect uses them. credentials, replacements,
           post_commissioning and recovery change them on devices.
Commands:  supplier/, firmware and device_logs; duis/ and smets1/ for the DCC's users.
Many hubs: fleet/.
"""
