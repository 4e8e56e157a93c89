<!-- +page.ts leads on to the plan. Without this file, no page would be built for the path. -->
