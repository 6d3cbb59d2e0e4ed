#id cell lift
# Positions are micrometres, downwards from the top.

import mcdrive as mc
from follower import serve

mc.SetPosVel(50_000)
mc.SetAcc(1000)
mc.SetDec(1000)
serve(0, 40_000)
