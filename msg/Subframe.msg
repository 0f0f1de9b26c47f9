# Undecoded navigation data, with the identifiers and word layout of UBX-RXM-SFRBX.

uint8 gnss_id
uint8 sv_id
uint8 sig_id
uint8 freq_id
uint32[] words
