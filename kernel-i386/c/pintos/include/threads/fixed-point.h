/* Berkeley's thread.h includes this. A solution that calls its functions needs the course's own. */
