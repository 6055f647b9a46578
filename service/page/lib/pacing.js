// Keeping the page's requests from crowding the service.

export function pause(milliseconds, signal) {
  return new Promise((resolve) => {
    const end = () => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", end);
      resolve();
    };
    const timer = setTimeout(end, milliseconds);
    signal?.addEventListener("abort", end);
  });
}

/**
 * A function that asks for `job` to run. However often it is called, one job runs at a time and
 * one more at most waits. A job rests as long as it ran, and none starts in a hidden tab.
 */
export function paced(job, leastRest, signal) {
  let wanted = false;
  let running = false;
  async function run() {
    if (running) return;
    running = true;
    try {
      while (wanted && !signal.aborted && !document.hidden) {
        wanted = false;
        const began = performance.now();
        await job();
        await pause(Math.max(leastRest, performance.now() - began), signal);
      }
    } finally {
      running = false;
    }
  }
  document.addEventListener("visibilitychange", run, { signal });
  return () => {
    wanted = true;
    run();
  };
}
