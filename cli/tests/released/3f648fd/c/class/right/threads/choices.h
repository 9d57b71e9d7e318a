/* The freedoms that the assignment leaves. A test sets some of these to 1. */
#define HANDS_OVER 0          /* A release or an up gives the lock or the unit to the waiter. */
#define WAKES_ALL 0           /* It wakes every waiter, and they all try again. */
#define NEWEST_WAITER_FIRST 0 /* Among equal waiters. */
#define NEWEST_SLEEPER_FIRST 0
#define WOKEN_GO_FIRST 0      /* A thread that is woken or raised goes before its ready equals. */
#define YIELDS_TO_EQUALS 0    /* After a release, an up, a change of priority or a creation. */
#define SLEEPS_FOR_NOTHING 0  /* A sleep of 0 or less lasts until the next tick. */
#define STOPS_AT_EIGHT 0      /* A donation passes along at most eight locks. */
#define SLEEPS_ON_SEMAPHORE 0
#define ROUNDS_PRIORITY 0     /* The MLFQS rounds to the nearest, and not down. */
#define WAKES_BEFORE_LOAD 0   /* Sleepers that are due count in the load of that tick. */
#define WAITS_FOR_SLICE_END 0 /* The MLFQS's new priorities take effect when the slice ends. */
