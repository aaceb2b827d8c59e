"""Trees in which a site below the top orders several at a time. docs/mathematics.md has the formulas.

The j-th unit of an order of Q meets the (stock - Q + j)-th request after that order, so a site's figures
follow from how long each unit waits for the supplier (Axsäter, 1993). Those waits are put on a grid, and two
kinds of table are made once: the chance of each wait at each stock of the supplier (`covers.py`), and a
site's figures at each wait (`figures.py`). The search then only multiplies and adds.
"""
