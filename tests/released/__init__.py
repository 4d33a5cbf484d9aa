"""The public interface of every release, and the means to record it and to compare today's code with it."""
