"""Units at the edges of the program: reading them from text, and showing results in them.

Inside rotorjax every number is SI, with speeds and frequencies in rad/s. A unit is taken off as a file or a command's
option is read, and put on as a message, a table or a picture is made. Nothing between the two knows of units.

Read the modules in this order:

1. parsing.py turns text such as "211 GPa" into an SI number, and refuses a unit that could mean two things.
2. usual.py has the sizes of the usual units, and reads their products, quotients and powers.
3. setting.py holds the one choice of the units that are shown.
4. speeds.py gives speeds in the chosen unit, and shown.py does so for every other quantity.

Only parsing.py needs pint, which it loads when it first meets a unit that is not among the usual ones.
"""
