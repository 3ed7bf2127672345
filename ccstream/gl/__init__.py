"""OpenGL through moderngl. Nothing here is imported unless a node asks for it."""
