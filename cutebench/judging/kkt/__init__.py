"""Does this point pass the common test?"""
