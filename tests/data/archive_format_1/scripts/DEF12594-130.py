#id sharer
import mcdrive

# --- module tools ---
def share(n):
    return 100 // n

# --- the script ---
share(mcdrive.ChkIn(1))
