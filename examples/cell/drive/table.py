#id cell table
# Positions are degrees.

from follower import serve
from mclib import apply_parameters

apply_parameters("""
6092h.01h,unsigned32,360  # feed
607Dh.01h,integer32,0     # positions run from 0 ...
607Dh.02h,integer32,360   # ... to 360
60F2h.00h,unsigned16,128  # the table only turns forwards
6067h.00h,unsigned32,1    # target window
6081h.00h,unsigned32,180  # degrees per second
6083h.00h,unsigned32,100  # acceleration
6084h.00h,unsigned32,100  # deceleration
""")
serve(0, 359)
